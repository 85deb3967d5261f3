import { newKeyId, newSecretKey } from "../../../src/protocol/grants/key-id.ts";
import { startCeph } from "../../support/ceph.ts";
import { migration } from "./migration.ts";

migration(async () => {
  const keys = await startCeph();
  const key = (verb, id, ...more) =>
    keys.admin("key", verb, "--uid", "origin", "--key-type", "s3", "--access-key", id, ...more);
  return {
    keys,
    async issue() {
      const pair = { accessKeyId: newKeyId(), secretAccessKey: newSecretKey() };
      await key("create", pair.accessKeyId, "--secret", pair.secretAccessKey);
      return pair;
    },
    revoke: ({ accessKeyId }) => key("rm", accessKeyId),
  };
});
