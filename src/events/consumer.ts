import type { Platform } from "../platform.ts";

export async function consumeEvents(_batch: MessageBatch, _platform: Platform): Promise<void> {}
