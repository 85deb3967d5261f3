import type { Client } from "../../client/index.ts";
import { connect } from "../credentials.ts";
import { interruption } from "../interrupt.ts";
import { DataFolderGuard } from "./data-folders.ts";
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
  guard: DataFolderGuard;
}

export async function openSession<Flags extends SelectionFlags>(flags: Flags): Promise<Session<Flags>> {
  const signal = interruption();
  const client = await connect();
  const tally = new Tally(flags, signal);
  return { client, flags, filter: filterOf(flags.rules), signal, tally, guard: new DataFolderGuard() };
}
