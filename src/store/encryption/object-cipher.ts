import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv, hkdfSync, randomBytes, timingSafeEqual } from "node:crypto";
import { ServiceError } from "../../base/errors.ts";
import type { CustomerEncryption } from "../objects.ts";
import { NONCE_BYTES, TAG_BYTES } from "./layout.ts";

export const KEY_BYTES = 32;
const SALT_BYTES = 32;
const NOTHING = new Uint8Array(0);

/** AES-256-GCM. Gives the nonce, the ciphertext and the tag in one array. */
export function encryptBytes(key: Uint8Array, nonce: Uint8Array, plain: Uint8Array, context: Uint8Array): Buffer {
  const cipher = createCipheriv("aes-256-gcm", key, nonce).setAAD(context);
  return Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

/** Throws DataLost unless `encryptBytes` made exactly these bytes with this key and context. */
export function decryptBytes(key: Uint8Array, stored: Uint8Array, context: Uint8Array): Buffer {
  try {
    const decipher = createDecipheriv("aes-256-gcm", key, stored.subarray(0, NONCE_BYTES), {
      authTagLength: TAG_BYTES,
    });
    decipher.setAAD(context).setAuthTag(stored.subarray(-TAG_BYTES));
    const plain = decipher.update(stored.subarray(NONCE_BYTES, -TAG_BYTES));
    decipher.final();
    return plain;
  } catch {
    throw damaged();
  }
}

export function damaged(): ServiceError {
  return new ServiceError("DataLost", 'This encrypted object is damaged. Run "selvedge fsck --deep" on its bucket.');
}

/** Encrypts checksums, which would otherwise confirm a guess at the plain bytes, or give away a very short object. */
export class ChecksumCipher {
  constructor(readonly key: Uint8Array) {}

  encrypt<T extends { value: string }>(checksum: T): T {
    const stored = encryptBytes(this.key, randomBytes(NONCE_BYTES), Buffer.from(checksum.value), NOTHING);
    return { ...checksum, value: stored.toString("base64") };
  }

  decrypt<T extends { value: string }>(checksum: T): T {
    return { ...checksum, value: decryptBytes(this.key, Buffer.from(checksum.value, "base64"), NOTHING).toString() };
  }
}

/** The keys of one object, each derived by HKDF-SHA-256 from the customer's key and the object's random salt. */
export class ObjectCipher {
  private checksumCipher: ChecksumCipher | undefined;

  private constructor(
    private readonly customerKey: Uint8Array,
    private readonly salt: Buffer,
  ) {}

  /** For a new object or upload. `encryption` is stored with it, and holds no secret. */
  static create(customerKey: Uint8Array): { cipher: ObjectCipher; encryption: CustomerEncryption } {
    const salt = randomBytes(SALT_BYTES);
    const cipher = new ObjectCipher(customerKey, salt);
    const keyCheck = cipher.derive("key check").toString("base64");
    return { cipher, encryption: { format: 1, salt: salt.toString("base64"), keyCheck } };
  }

  /** Undefined if the object was encrypted with another key. */
  static unlock(customerKey: Uint8Array, { format, salt, keyCheck }: CustomerEncryption): ObjectCipher | undefined {
    if (format !== 1) throw new ServiceError("NotImplemented", "This object was encrypted by a newer release.");
    const cipher = new ObjectCipher(customerKey, Buffer.from(salt, "base64"));
    return timingSafeEqual(cipher.derive("key check"), Buffer.from(keyCheck, "base64")) ? cipher : undefined;
  }

  get checksums(): ChecksumCipher {
    this.checksumCipher ??= new ChecksumCipher(this.derive("checksums"));
    return this.checksumCipher;
  }

  /** Each part has its own key, so its frames cannot stand in for those of another. */
  partKey(partNumber: number): Uint8Array {
    return this.derive(`part ${partNumber}`);
  }

  /** The same each time that a part's bytes are sent, so that a client may list the ETag from any of its retries. */
  partEtag(plainMd5: string): string {
    return this.derive(`etag ${plainMd5}`).toString("hex", 0, 16);
  }

  private derive(purpose: string): Buffer {
    return Buffer.from(hkdfSync("sha256", this.customerKey, this.salt, `selvedge sse-c 1 ${purpose}`, KEY_BYTES));
  }
}
