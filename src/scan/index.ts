// The entry `kaczmarz-gpu/scan`.
export type { GeometryOptions } from './geometry.ts';
export { type Projector, type ProjectorOptions, projector } from './projector.ts';
export {
  findAxis,
  reconstruct,
  type ScanOptions,
  type ScanResult,
  type SinogramStack,
} from './reconstruct.ts';
