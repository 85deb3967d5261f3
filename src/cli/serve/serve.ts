import { startLocalServer } from "./local-server.ts";
import { parseVariables } from "./variables.ts";

export interface ServeFlags {
  port: number;
  data: string;
  zone?: string;
  var?: string[];
  json?: boolean;
}

export async function serve({ port, data, zone, var: pairs = [] }: ServeFlags): Promise<void> {
  const server = await startLocalServer({
    port,
    data,
    zone,
    vars: parseVariables(pairs),
    cron: true,
    log: console.error,
  });
  console.log(`Ready on ${server.endpoint}`);
}
