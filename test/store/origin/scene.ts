import { beforeAll, beforeEach } from "vitest";
import { startServer } from "../../support/index.ts";
import { startOrigin } from "../../support/origin.ts";
import { bucketAt } from "../contract/bucket.ts";

/** A server and its origin, ready once the tests run. The proxy between them is reset before each. */
export function mountScene(vars = {}) {
  let names = 0;
  const scene = {
    /** A new mount: `here` through the server, `there` at the origin itself. */
    async mount(settings = {}) {
      const name = `mount-${++names}`;
      await scene.origin.mount(scene.server, name, { originBucket: `far-${name}`, ...settings });
      return {
        name,
        here: bucketAt(scene.server.credentials, name),
        there: bucketAt(scene.origin.keys, `far-${name}`),
      };
    },
    methods: () => scene.origin.requests.map(({ method }) => method),
  };
  beforeAll(async () => {
    [scene.server, scene.origin] = await Promise.all([
      startServer({ vars, quiet: true }),
      startOrigin({ quiet: true }),
    ]);
  });
  beforeEach(() => scene.origin.reset());
  return scene;
}

export const s3Error = (reply, status, code, more = "") =>
  reply.writeHead(status).end(`<Error><Code>${code}</Code>${more}</Error>`);
