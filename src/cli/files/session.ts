import type { Client } from "../../client/index.ts";
import { connect } from "../credentials.ts";
import { interruption } from "../interrupt.ts";
import { type Filter, filterOf } from "./filter.ts";
import type { SelectionFlags, TransferFlags } from "./flags.ts";
import { Tally } from "./tally.ts";

/** What every step of one file command needs. */
export interface Session<Flags extends SelectionFlags = TransferFlags> {
  client: Client;
  flags: Flags;
  filter: Filter;
  signal: AbortSignal;
  tally: Tally;
}

export async function openSession<Flags extends SelectionFlags>(flags: Flags): Promise<Session<Flags>> {
  const signal = interruption();
  return { client: await connect(), flags, filter: filterOf(flags.rules), signal, tally: new Tally(flags, signal) };
}
