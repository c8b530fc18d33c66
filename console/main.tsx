import { render } from 'preact';
import { App } from './app.js';
import './styles/base.css';
import './styles/layout.css';
import './styles/controls.css';
import './styles/data.css';
import './styles/table.css';
import './styles/chart.css';
import './styles/feedback.css';

render(<App />, document.body);
