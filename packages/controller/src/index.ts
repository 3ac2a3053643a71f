export { checkSchedule } from './config/schedule.ts';
export type { ConfigReading, ConfigSource } from './config-file/source.ts';
export { type Controller, type ControllerOptions, startController } from './controller.ts';
