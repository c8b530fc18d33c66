import { render } from 'preact';
import { App } from './app.js';
import { Portal, preparePortal } from './portal/portal.js';
import { isPortal } from './state/brand.js';
import './styles/base.css';
import './styles/layout.css';
import './styles/controls.css';
import './styles/forms.css';
import './styles/data.css';
import './styles/table.css';
import './styles/chart.css';
import './styles/feedback.css';

if (isPortal) preparePortal();
render(isPortal ? <Portal /> : <App />, document.body);
