export { type Controller, type ControllerOptions, startController } from './controller.ts';
export { checkSchedule } from './planning/schedule.ts';
