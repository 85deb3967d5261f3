// S3's encryption headers. No message here repeats a key or its MD5.
import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { ServiceError } from "../../base/errors.ts";
import type { ReplyHeaders } from "../../base/http/body.ts";
import { isLoopback } from "../../base/http/url.ts";
import type { Checksum } from "../../base/integrity/checksum.ts";
import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import { decryptedObject } from "../../store/encryption/decrypted-object.ts";
import { EncryptedUpload } from "../../store/encryption/encrypted-upload.ts";
import { KEY_BYTES, ObjectCipher } from "../../store/encryption/object-cipher.ts";
import type { Attributes } from "../../store/objects.ts";
import type { StoredObject } from "../../store/store.ts";
import type { BucketCall, ServiceCall } from "./operation.ts";
import { invalidArgument } from "./request.ts";
import { notImplemented } from "./unsupported.ts";

export const SSE = "x-amz-server-side-encryption";
export const SSE_C = `${SSE}-customer-`;
export const SOURCE_SSE_C = "x-amz-copy-source-server-side-encryption-customer-";

type EncryptionAttributes = Pick<Attributes, "serverEncryption" | "customerEncryption">;

function invalid(name: string, message: string): ServiceError {
  return new ServiceError("InvalidArgument", message, { details: { ArgumentName: name } });
}

function keyMd5(key: Uint8Array): string {
  return hash("md5", key, "base64");
}

/** The key in the three SSE-C headers that start with `prefix`, or undefined if the request has none of them. */
export function customerKeyOf({ headers, context }: ServiceCall, prefix = SSE_C): Uint8Array | undefined {
  const [algorithm, encoded, md5] = ["algorithm", "key", "key-md5"].map((name) => headers.get(prefix + name));
  if ((algorithm ?? encoded ?? md5) === undefined) return undefined;
  if (!algorithm || !encoded || !md5) {
    throw invalid(`${prefix}key`, `SSE-C needs all of ${prefix}algorithm, -key and -key-MD5.`);
  }
  if (algorithm !== "AES256")
    throw new ServiceError("InvalidEncryptionAlgorithmError", `${prefix}algorithm must be AES256.`);
  const key = Buffer.from(encoded, "base64");
  if (key.length !== KEY_BYTES) throw invalid(`${prefix}key`, `${prefix}key must be ${KEY_BYTES} bytes in base64.`);
  if (keyMd5(key) !== md5) throw invalid(`${prefix}key-MD5`, `${prefix}key-MD5 is not the key's MD5 in base64.`);
  const { url, request } = context;
  if (!url.secure && !isLoopback(url.hostname) && request.headers.get("x-forwarded-proto") !== "https") {
    throw invalid(`${prefix}key`, "A request with an SSE-C key must be made over HTTPS.");
  }
  return key;
}

/** Checks the name of an algorithm for SSE-S3, from a header or from a bucket's configuration. */
export function serverAlgorithm(field: string, name: string): "AES256" {
  if (name === "AES256") return name;
  if (name.startsWith("aws:kms")) throw notImplemented("Encryption with KMS keys is");
  throw invalidArgument(field, name, `${field} must be AES256.`);
}

/** How one request encrypts or decrypts one object. Without a customer's key, it passes everything through. */
export class Encryption {
  private constructor(
    readonly attributes: EncryptionAttributes,
    private readonly customer?: { key: Uint8Array; cipher: ObjectCipher },
  ) {}

  /** For a new object or upload: what the request asks for, or else the bucket's default. */
  static forWrite(call: BucketCall): Encryption {
    const settings = call.bucket.settings.encryption;
    const [asked, key] = [call.headers.get(SSE), customerKeyOf(call)];
    if (!key) {
      const byDefault = settings?.byDefault ? "AES256" : undefined;
      return new Encryption({ serverEncryption: asked ? serverAlgorithm(SSE, asked) : byDefault });
    }
    if (asked) throw invalidArgument(SSE, asked, `A request cannot have both ${SSE} and an SSE-C key.`);
    if (settings?.blocked === "SSE-C") {
      throw new ServiceError("AccessDenied", "Access Denied: this bucket's encryption settings block SSE-C.");
    }
    const { cipher, encryption } = ObjectCipher.create(key);
    return new Encryption({ customerEncryption: encryption }, { key, cipher });
  }

  /** For an object or upload that exists. Throws unless `key` is the one that it was written with, or it has none. */
  static of(attributes: EncryptionAttributes, key: Uint8Array | undefined): Encryption {
    const { customerEncryption } = attributes;
    if (!customerEncryption) {
      if (key)
        throw new ServiceError("InvalidRequest", "An SSE-C key was sent, but this object is not encrypted with one.");
      return new Encryption(attributes);
    }
    if (!key)
      throw new ServiceError("InvalidRequest", "This object is encrypted with SSE-C. Send its key with the request.");
    const cipher = ObjectCipher.unlock(key, customerEncryption);
    if (!cipher) throw invalid(`${SSE_C}key`, "The SSE-C key is not the one that this object was encrypted with.");
    return new Encryption(attributes, { key, cipher });
  }

  /** The same for a request that may leave the key out, and then gets no checksums. */
  static ofOptionalKey(attributes: EncryptionAttributes, key: Uint8Array | undefined): Encryption {
    return key ? Encryption.of(attributes, key) : new Encryption(attributes);
  }

  /** What a reply says of the encryption. */
  get headers(): ReplyHeaders {
    if (!this.attributes.customerEncryption) return { [SSE]: this.attributes.serverEncryption };
    return { [`${SSE_C}algorithm`]: "AES256", [`${SSE_C}key-md5`]: this.customer && keyMd5(this.customer.key) };
  }

  get checksumKey(): Uint8Array | undefined {
    return this.customer?.cipher.checksums.key;
  }

  encrypt(upload: VerifiedUpload, partNumber?: number): VerifiedUpload {
    return this.customer ? new EncryptedUpload(upload, this.customer.cipher, partNumber) : upload;
  }

  decrypt(object: StoredObject): StoredObject {
    return this.customer ? decryptedObject(object, this.customer.cipher) : object;
  }

  /** A stored checksum as the client computed it. */
  checksum<T extends Pick<Checksum, "value">>(stored: T | undefined): T | undefined {
    return stored && this.attributes.customerEncryption ? this.customer?.cipher.checksums.decrypt(stored) : stored;
  }
}
