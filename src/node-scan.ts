// The entry `kaczmarz-gpu/scan` for Node.
import './node.ts';

export * from './scan/index.ts';
