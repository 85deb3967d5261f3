// For tests on Node. A test inside workerd imports bytes.ts and eventually.ts by themselves.
export { bytes } from "./bytes.ts";
export { awsEnv, s3Client } from "./clients.ts";
export { eventually } from "./eventually.ts";
export { probe } from "./probe.ts";
export { rawRequest } from "./raw-request.ts";
export { run, selvedge } from "./run.ts";
export { startServer, type TestServer } from "./server.ts";
export { type SpawnedServer, spawnServer } from "./spawn-server.ts";
export { tempDir } from "./temp-dir.ts";
