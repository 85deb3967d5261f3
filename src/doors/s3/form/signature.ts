import { ServiceError } from "../../../base/errors.ts";
import { parseCredential, SIGV4, sameSecret, signatureMismatch, signerFor } from "../../../base/http/sigv4.ts";
import type { Proof } from "../auth/proof.ts";
import { signV2 } from "../auth/sigv2.ts";
import type { Fields } from "../request.ts";

function required(fields: Fields, name: string): string {
  const value = fields.get(name);
  if (value) return value;
  throw new ServiceError("InvalidArgument", `A signed form needs a field named "${name}", before the file.`);
}

function proof(keyId: string, version: "SigV2" | "SigV4", given: string, sign: (secret: string) => string): Proof {
  const verify: Proof["verify"] = (secret) => {
    if (!sameSecret(given, sign(secret))) throw signatureMismatch("policy");
    return {};
  };
  return { keyId, signature: { version, place: "Form" }, verify };
}

/** A form's signature covers its policy, and the policy covers the rest. Undefined for an anonymous form. */
export function proofOfForm(fields: Fields): Proof | undefined {
  if (fields.has("x-amz-signature") || fields.has("x-amz-credential")) {
    const credential = parseCredential(required(fields, "x-amz-credential"));
    if (credential?.service !== "s3" || required(fields, "x-amz-algorithm") !== SIGV4) {
      throw new ServiceError(
        "InvalidArgument",
        `A form is signed with ${SIGV4} and KEY/YYYYMMDD/REGION/s3/aws4_request.`,
      );
    }
    const policy = required(fields, "policy");
    return proof(credential.keyId, "SigV4", required(fields, "x-amz-signature"), (secret) =>
      signerFor(secret, credential.scope)(policy),
    );
  }
  if (!fields.has("signature") && !fields.has("awsaccesskeyid")) return undefined;
  const policy = required(fields, "policy");
  return proof(required(fields, "awsaccesskeyid"), "SigV2", required(fields, "signature"), (secret) =>
    signV2(secret, policy),
  );
}
