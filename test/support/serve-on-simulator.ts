// `selvedge serve` with the R2 simulator in place of the disk store, for spawnServer.
import { parseArgs } from "node:util";
import { startLocalServer } from "../../src/local/local-server.ts";
import { parseVariables } from "../../src/local/variables.ts";

const text = { type: "string" } as const;
const { values } = parseArgs({ options: { port: text, data: text, zone: text, var: { ...text, multiple: true } } });
const vars = parseVariables(values.var ?? []);
await startLocalServer({
  ...values,
  port: Number(values.port),
  vars,
  storage: "simulator",
  cron: true,
  log: console.error,
});
console.log("Ready");
