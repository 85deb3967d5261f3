/** R2's own numbers, but for the last two. The runtime puts the number at the end of the exception's message. */
const CODES = {
  internal: { status: 500, v4code: 10001 },
  noSuchKey: { status: 404, v4code: 10007 },
  invalidName: { status: 400, v4code: 10020 },
  badDigest: { status: 400, v4code: 10037 },
  invalidRange: { status: 416, v4code: 10039 },
  unsupported: { status: 501, v4code: 501 },
  diskFull: { status: 507, v4code: 507 },
} as const;

/** A failure that the Worker gets as an exception from its R2 binding. */
export class R2Error extends Error {
  override name = "R2Error";
  readonly status: number;
  readonly v4code: number;

  constructor(kind: keyof typeof CODES, message: string) {
    super(message);
    this.status = CODES[kind].status;
    this.v4code = CODES[kind].v4code;
  }
}
