import { NodePlan, type Plan, parsePlanInSteps, planSchema } from '@colorcdn/core';
import { type ControllerClient, inSteps, MirroredDocument, type MirrorOptions } from '@colorcdn/runtime';
import { z } from 'zod';

/** A plan arrives while viewers are served, so it is checked and indexed in short steps between their requests. */
export class MirroredPlan extends MirroredDocument<Plan> {
  constructor(options: MirrorOptions) {
    super('plan', planSchema, options);
  }

  protected override async download(client: ControllerClient) {
    const downloaded = await client.download('/plan', z.unknown());
    const plan = await inSteps(parsePlanInSteps(downloaded.document, "the controller's /plan"));
    await inSteps(NodePlan.prepare(plan));
    return { ...downloaded, document: plan };
  }
}
