import type { Platform } from "../platform.ts";

export async function consumeGcSteps(_batch: MessageBatch, _platform: Platform): Promise<void> {}

export async function collectOnSchedule(_platform: Platform): Promise<void> {}
