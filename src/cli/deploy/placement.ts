import { JURISDICTIONS, LOCATIONS } from "../../base/config.ts";
import { CliError, EXIT } from "../../local/failure.ts";

/** Where a deployment's R2 buckets and Durable Objects are created. */
export interface Placement {
  location?: string;
  jurisdiction?: string;
}

const LOCATIONS_IN = new Map([
  ["eu", ["weur", "eeur"]],
  ["us", ["wnam", "enam"]],
  ["fedramp", ["wnam", "enam"]],
]);

export const MOVE_ADVICE =
  "Cloudflare cannot move data between jurisdictions. Deploy again with another --name and --data, and restore a " +
  "backup there.";

/** An empty value clears a remembered one. */
function parse(flag: string, given: string, options: readonly string[]): string | undefined {
  const value = given.trim().toLowerCase();
  if (value === "" || options.includes(value)) return value || undefined;
  throw new CliError(`${flag} takes one of ${options.join(", ")}: not "${given}".`, EXIT.usage);
}

export function describeJurisdiction(jurisdiction: string | undefined): string {
  return jurisdiction ? `in the jurisdiction ${jurisdiction}` : "outside any jurisdiction";
}

/** The remembered placement, changed by the flags. The jurisdiction is fixed once the Worker has been deployed. */
export function choosePlacement(flags: Placement, kept: (Placement & { deployed: boolean }) | undefined): Placement {
  const location = parse("--location", flags.location ?? kept?.location ?? "", LOCATIONS);
  const jurisdiction = parse("--jurisdiction", flags.jurisdiction ?? kept?.jurisdiction ?? "", JURISDICTIONS);
  if (kept?.deployed && jurisdiction !== kept.jurisdiction) {
    const message = `This deployment keeps its data ${describeJurisdiction(kept.jurisdiction)}. ${MOVE_ADVICE}`;
    throw new CliError(message, EXIT.usage);
  }
  const inside = LOCATIONS_IN.get(jurisdiction ?? "");
  if (location && inside && !inside.includes(location)) {
    throw new CliError(`In the jurisdiction ${jurisdiction}, --location is ${inside.join(" or ")}.`, EXIT.usage);
  }
  return { location, jurisdiction };
}
