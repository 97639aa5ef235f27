// The Results view's script.

import { start } from '../start';
import '../style.css';
import { Results } from './results';
import './style.css';

start(Results);
