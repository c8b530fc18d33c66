// Who an addressed event is for. The load generator and the receiver each work it out from the serial number.
const STRIDE = 7919;

/**
 * Every account has its turn before any has a second, in an order that is not that of their creation. So no lane gets
 * two events close together, which is the costly case.
 * @param {number} serial
 * @param {number} tenants
 * @returns {number}
 */
export function tenantOf(serial, tenants) {
  return (serial * (tenants % STRIDE === 0 ? 1 : STRIDE)) % tenants;
}

/**
 * @param {number} tenant
 * @returns {string}
 */
export function userIdOf(tenant) {
  return `tenant-${tenant}`;
}
