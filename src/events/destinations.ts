import type { Database } from "../durable/database.ts";
import type { Platform } from "../platform.ts";

export class Destinations {
  constructor(_db: Database, _platform: Platform) {}
}
