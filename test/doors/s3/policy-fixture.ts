import { beforeAll } from "vitest";
import { s3For, useS3 } from "./fixture.ts";

export const DENIED = "403 AccessDenied";

/** `useS3`, with a second project and short ways to write a policy. */
export function usePolicies(options = {}) {
  const t = useS3(options);
  const statement =
    (Effect: string) =>
    (Action: string | string[], paths: string | string[] = ["", "/*"], Condition?: object) => ({
      Effect,
      Principal: "*",
      Action,
      Resource: [paths].flat().map((path) => `arn:aws:s3:::${t.Bucket}${path}`),
      Condition,
    });
  const policies = Object.assign(t, {
    other: undefined as ReturnType<typeof s3For>,
    otherId: "",
    allow: statement("Allow"),
    deny: statement("Deny"),
    setPolicy: (...Statement: object[]) =>
      t.s3.putBucketPolicy({ Bucket: t.Bucket, Policy: JSON.stringify({ Version: "2012-10-17", Statement }) }),
    status: async (path: string, request = {}) => (await t.anonymous(path, request)).status,
    /** An unsigned form. */
    async post(fields: Record<string, string>) {
      const body = new FormData();
      for (const [name, value] of Object.entries(fields)) body.append(name, value);
      body.append("file", new Blob(["posted"]), "f.txt");
      return (await fetch(`${t.server.endpoint}/${t.Bucket}`, { method: "POST", body })).status;
    },
  });
  beforeAll(async () => {
    const project = await t.server.createProject("other");
    policies.other = s3For(project);
    policies.otherId = project.projectId;
  });
  return policies;
}
