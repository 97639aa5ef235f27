// The Steps view's script.

import { start } from '../start';
import '../style.css';
import { Steps } from './steps';
import './style.css';

start(Steps);
