import type { Principal } from "../../../access/principal.ts";
import { ServiceError } from "../../../base/errors.ts";
import { SIGV4 } from "../../../base/http/sigv4.ts";
import type { RequestContext } from "../../request-context.ts";
import type { S3Request } from "../request.ts";
import type { Payload, Proof } from "./proof.ts";
import { claimV2ByHeader, claimV2ByQuery } from "./sigv2.ts";
import { claimV4ByHeader, claimV4ByQuery } from "./sigv4.ts";

function proofOf(context: RequestContext, request: S3Request): Proof | undefined {
  const header = request.headers.get("authorization");
  const v4 = request.query.has("X-Amz-Algorithm") || request.query.has("X-Amz-Signature");
  const v2 = request.query.has("AWSAccessKeyId") || request.query.has("Signature");
  if (header && (v4 || v2)) {
    throw new ServiceError(
      "InvalidArgument",
      "Only one auth mechanism allowed: the Authorization header or the query.",
    );
  }
  if (v4) return claimV4ByQuery(context, request);
  if (v2) return claimV2ByQuery(context, request);
  if (!header) return undefined;
  if (header.startsWith(`${SIGV4} `)) return claimV4ByHeader(context, request, header);
  if (header.startsWith("AWS ")) return claimV2ByHeader(context, request, header);
  throw new ServiceError("InvalidArgument", `Unsupported Authorization type. Sign the request with ${SIGV4}.`);
}

/** Finds the key that a proof names, and checks the proof. It does not ask whether the key's grant is in force. */
export async function prove(
  context: RequestContext,
  proof: Proof,
): Promise<{ principal: Principal; payload: Payload }> {
  context.trace.signature = proof.signature;
  const principal = await context.credentials.ofKey(proof.keyId);
  if (!principal.key) throw new Error("A principal that was found by its key has none.");
  const payload = proof.verify(principal.key.secret);
  context.trace.principal = principal;
  return { principal, payload };
}

/** Who signed the request, if anyone did. */
export async function authenticate(
  context: RequestContext,
  request: S3Request,
): Promise<{ principal: Principal | undefined; payload: Payload }> {
  const proof = proofOf(context, request);
  return proof ? prove(context, proof) : { principal: undefined, payload: {} };
}
