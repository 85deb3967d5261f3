import { CliError, EXIT } from "../../local/failure.ts";
import { formatLocation, isLocation, type Location, parseLocation } from "../location.ts";

export interface Remote extends Location {
  kind: "remote";
  versionId?: string;
}

export interface Local {
  kind: "local";
  path: string;
}

/** Standard input or output. */
export interface Pipe {
  kind: "pipe";
}

/** One end of a transfer, as it was typed. */
export type Place = Remote | Local | Pipe;

export function parsePlace(text: string): Place {
  if (isLocation(text)) return { kind: "remote", ...parseLocation(text) };
  if (text === "" || /^([a-z][a-z0-9+.-]+:\/\/|(s3|sj):)/i.test(text)) {
    throw new CliError(`"${text}" is neither a path nor a location such as s3://BUCKET/KEY.`, EXIT.usage);
  }
  return text === "-" ? { kind: "pipe" } : { kind: "local", path: text };
}

export function formatPlace(place: Place): string {
  if (place.kind === "remote") return formatLocation(place);
  return place.kind === "local" ? place.path : "-";
}
