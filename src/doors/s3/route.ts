import { ServiceError } from "../../base/errors.ts";
import type { Operation } from "./operation.ts";
import { OPERATIONS } from "./operations/table.ts";
import type { S3Request } from "./request.ts";
import { notImplemented } from "./unsupported.ts";

export interface Routed {
  name: string;
  operation: Operation;
}

/**
 * The parameters that change which operation a request is, or which bytes it is about: those of AWS's API model, and
 * `append`, which Ceph and others have. Those of our own operations are added below.
 */
const OTHER_SELECTORS = `abac accelerate analytics annotation append default-storage-class encryption
  intelligent-tiering inventory metadataAnnotationTable metadataConfiguration metadataInventoryTable
  metadataJournalTable metadataTable metrics ownershipControls part partNumber policy policyStatus publicAccessBlock
  replication restore select session torrent versionId website`.split(/\s+/);

const LEVELS = {
  service: "service",
  name: "bucket",
  bucket: "bucket",
  form: "bucket",
  object: "object",
  content: "object",
};
const ALL: Routed[] = Object.entries(OPERATIONS).map(([name, operation]) => ({ name, operation }));
const SELECTORS = new Set([...OTHER_SELECTORS, ...ALL.flatMap(({ operation }) => operation.subresource ?? [])]);
const LOWER_CASE_SELECTORS = new Set([...SELECTORS].map((name) => name.toLowerCase()));
const specificity = ({ operation }: Routed): number => (operation.subresource ? 2 : 0) + (operation.header ? 1 : 0);
const CANDIDATES = Map.groupBy(
  ALL.toSorted((a, b) => specificity(b) - specificity(a)),
  ({ operation }) => `${operation.method} ${LEVELS[operation.on]}`,
);

/**
 * As at AWS, an unknown parameter is ignored. A selector that the operation does not take is refused, so that
 * `DELETE /key?torrent` cannot delete the object. On a write, that also holds for a selector in the wrong case.
 */
function isForeignSelector(method: string, operation: Operation | undefined, name: string): boolean {
  if (name === operation?.subresource || operation?.parameters?.includes(name)) return false;
  return method === "GET" || method === "HEAD" ? SELECTORS.has(name) : LOWER_CASE_SELECTORS.has(name.toLowerCase());
}

/** The one operation that a request asks for. */
export function route({ method, bucketName, key, query, headers }: S3Request): Routed {
  const level = key ? "object" : bucketName ? "bucket" : "service";
  const routed = CANDIDATES.get(`${method} ${level}`)?.find(
    ({ operation: { subresource, header } }) =>
      (!subresource || query.has(subresource)) && (!header || headers.has(header)),
  );
  for (const name of query.keys()) {
    if (isForeignSelector(method, routed?.operation, name)) {
      throw notImplemented(`${method} on ${level === "object" ? "an" : "a"} ${level} with "?${name}" is`);
    }
  }
  if (routed) return routed;
  throw new ServiceError("MethodNotAllowed", "The specified method is not allowed against this resource.", {
    details: { Method: method, ResourceType: level.toUpperCase() },
  });
}
