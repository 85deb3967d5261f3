import type { Platform } from "../platform.ts";

export async function consumeLogs(_batch: MessageBatch, _platform: Platform): Promise<void> {}

export async function expireLogs(_platform: Platform): Promise<void> {}
