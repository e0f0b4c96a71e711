// Prints the demo's series as JSON, for the Python scripts beside this file.
import { DEVICES } from '../../../scripts/demo/data.js';

console.log(JSON.stringify(Object.fromEntries(DEVICES.map(({ path, series }) => [path, series]))));
