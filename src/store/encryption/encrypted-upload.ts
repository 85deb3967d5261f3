import { MAX_UPLOAD_BYTES, type Measured, VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import { encryptFrames } from "./frames.ts";
import { encryptedSize, WHOLE } from "./layout.ts";
import type { ObjectCipher } from "./object-cipher.ts";

/** An upload as ciphertext, which is all that a store sees of it. The sender's digests are checked on the plain bytes. */
export class EncryptedUpload extends VerifiedUpload {
  constructor(
    private readonly plain: VerifiedUpload,
    private readonly cipher: ObjectCipher,
    partNumber = WHOLE,
  ) {
    const { size } = plain.expected;
    const expected = { size: size === undefined ? undefined : encryptedSize(size) };
    super(encryptFrames(cipher.partKey(partNumber), plain), expected, encryptedSize(MAX_UPLOAD_BYTES));
  }

  /** The plain size, the MD5 of the ciphertext, which is a single upload's ETag, and the sender's checksum, encrypted. */
  override get measured(): Measured {
    const { cipher } = this;
    const { size, md5, checksum } = this.plain.measured;
    return {
      size,
      md5: super.measured.md5,
      checksum: checksum && cipher.checksums.encrypt(checksum),
      partEtag: cipher.partEtag(md5),
    };
  }
}
