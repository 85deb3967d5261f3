import ipaddr from "ipaddr.js";
import type { Config } from "../base/config.ts";
import { RateLimit } from "./rate-limit.ts";

const projects = new RateLimit(1, "This project is over its request rate. Please slow down.");
const strangers = new RateLimit(10, "Too many requests for unknown keys, buckets or hosts came from this address.");

/** One IPv6 subscriber has at least a /64, and could use a new address for each request. */
function subscriberOf(address: string): string {
  return address.includes(":") ? ipaddr.process(address).toByteArray().slice(0, 8).join(".") : address;
}

/** The rate limits, for one request. */
export class Limits {
  constructor(
    private readonly config: Config,
    private readonly address: () => string,
  ) {}

  /** Counts a request that has been authorised, so that a stranger cannot use up a project's rate. */
  admit(projectId: string): void {
    projects.check(projectId, this.config.PROJECT_RATE_LIMIT);
    projects.spend(projectId, this.config.PROJECT_RATE_LIMIT);
  }

  /** Runs a look-up that no cache could answer. One that finds nothing counts against the client's address. */
  async lookUp<T>(find: () => Promise<T | undefined>): Promise<T | undefined> {
    const address = subscriberOf(this.address());
    strangers.check(address, this.config.UNKNOWN_RATE_LIMIT);
    const found = await find();
    if (found === undefined) strangers.spend(address, this.config.UNKNOWN_RATE_LIMIT);
    return found;
  }
}
