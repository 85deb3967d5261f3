import * as v from "valibot";
import { CliError, EXIT } from "../../local/failure.ts";
import { checkVariables, parseVariables } from "../../local/variables.ts";
import { choosePlacement, type Placement } from "./placement.ts";

/** The content of deployment.json: all that a later run needs to deploy the same way. */
export const choicesSchema = v.object({
  /** 2 has a jurisdiction, so that an older release refuses the file and does not deploy without one. */
  version: v.picklist([1, 2]),
  name: v.string(),
  accountId: v.optional(v.string()),
  /** Whether the Worker has ever been uploaded from this folder. */
  deployed: v.boolean(),
  s3Hosts: v.array(v.string()),
  linkHosts: v.array(v.string()),
  routes: v.array(v.object({ pattern: v.string(), zone: v.string() })),
  vars: v.record(v.string(), v.string()),
  endpoint: v.optional(v.string()),
  location: v.optional(v.string()),
  jurisdiction: v.optional(v.string()),
});

export type Choices = v.InferOutput<typeof choicesSchema>;

export interface ChoiceFlags extends Placement {
  name?: string;
  s3Host?: string[];
  linkHost?: string[];
  route?: string[];
  var?: string[];
  endpoint?: string;
}

// R2 and Queues allow 63 characters, and the longest suffix is "-filters".
const NAME = /^[a-z0-9]([a-z0-9-]{0,53}[a-z0-9])?$/;
const HOST = /^([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z][a-z0-9-]+$/;
const SECRET_SETTING = /^SEALING_KEY|_TOKEN$/;

function refuse(message: string): never {
  throw new CliError(message, EXIT.usage);
}

/** An empty value gives an empty list, which is how a remembered one is cleared. */
function parseHosts(flag: string, values: string[] | undefined): string[] | undefined {
  const hosts = values?.flatMap((value) => value.toLowerCase().split(/[\s,]+/)).filter(Boolean);
  const bad = hosts?.find((host) => !HOST.test(host));
  if (bad) refuse(`${flag} takes a host name such as s3.example.com, with no scheme, port or wildcard: not "${bad}".`);
  return hosts && [...new Set(hosts)];
}

function parseRoute(text: string): Choices["routes"][number] {
  const [, pattern, zone = ""] = /^([^\s@/]+\/[^\s@]*)@(.+)$/.exec(text) ?? [];
  if (pattern && HOST.test(zone.toLowerCase())) return { pattern, zone: zone.toLowerCase() };
  return refuse(`--route takes a pattern and its zone, as in '*.example.com/*@example.com': not "${text}".`);
}

function parseEndpoint(text: string): string | undefined {
  if (text === "") return undefined;
  const url = URL.parse(text);
  // The admin token is sent there.
  if (url?.protocol === "https:" || (url?.protocol === "http:" && url.hostname === "127.0.0.1")) return url.origin;
  return refuse(`--endpoint takes an https URL, such as https://s3.example.com: not "${text}".`);
}

/** The settings that are sent with the Worker. An empty one has its default. */
export function variablesOf({ vars, s3Hosts, linkHosts, location, jurisdiction }: Choices): Record<string, string> {
  const fromFlags = {
    S3_HOSTS: s3Hosts.join(","),
    LINK_HOSTS: linkHosts.join(","),
    DATA_LOCATION: location ?? "",
    DATA_JURISDICTION: jurisdiction ?? "",
  };
  return { ...vars, ...Object.fromEntries(Object.entries(fromFlags).filter(([, value]) => value !== "")) };
}

function check(choices: Choices, fromConfig: Record<string, unknown>): void {
  const { name, s3Hosts, linkHosts, vars } = choices;
  if (!NAME.test(name)) refuse(`"${name}" cannot be the name. Use up to 55 lower-case letters, digits and hyphens.`);
  const secret = Object.keys({ ...fromConfig, ...vars }).find((setting) => SECRET_SETTING.test(setting));
  if (secret)
    refuse(`${secret} is a secret, and a variable is not kept secret. docs/guides/deploy.md says how to set it.`);
  if (vars.S3_HOSTS || vars.LINK_HOSTS) refuse("Give hosts with --s3-host and --link-host, which also attach them.");
  if (vars.DATA_LOCATION || fromConfig.DATA_LOCATION || "DATA_JURISDICTION" in { ...fromConfig, ...vars }) {
    refuse("Give the place with --location and --jurisdiction, which also apply to the R2 buckets.");
  }
  if (linkHosts.length > 0 && s3Hosts.length === 0) refuse("--link-host needs an --s3-host too.");
  const shared = linkHosts.find((host) => s3Hosts.includes(host));
  if (shared) refuse(`${shared} cannot be both an S3 host and a link host.`);
  checkVariables({ ...fromConfig, ...variablesOf(choices) });
}

/** The remembered choices, changed by the flags that were given, and checked. */
export function choose(
  flags: ChoiceFlags,
  kept: Choices | undefined,
  config: { name?: string; vars?: Record<string, unknown> },
): Choices {
  if (kept && flags.name !== undefined && flags.name !== kept.name) {
    refuse(`This data folder belongs to the deployment "${kept.name}". Give another deployment its own --data.`);
  }
  // Cloudflare keeps a variable that an upload leaves out, so one that was ever sent is always sent.
  const cleared = {
    ...(kept?.s3Hosts.length && { S3_HOSTS: "" }),
    ...(kept?.linkHosts.length && { LINK_HOSTS: "" }),
    ...(kept?.location && { DATA_LOCATION: "" }),
  };
  const placement = choosePlacement(flags, kept);
  const choices: Choices = {
    version: placement.jurisdiction ? 2 : 1,
    name: flags.name ?? kept?.name ?? config.name ?? "selvedge",
    accountId: kept?.accountId,
    deployed: kept?.deployed ?? false,
    s3Hosts: parseHosts("--s3-host", flags.s3Host) ?? kept?.s3Hosts ?? [],
    linkHosts: parseHosts("--link-host", flags.linkHost) ?? kept?.linkHosts ?? [],
    routes: flags.route?.filter(Boolean).map(parseRoute) ?? kept?.routes ?? [],
    vars: { ...cleared, ...kept?.vars, ...parseVariables(flags.var ?? []) },
    endpoint: flags.endpoint === undefined ? kept?.endpoint : parseEndpoint(flags.endpoint),
    ...placement,
  };
  check(choices, config.vars ?? {});
  return choices;
}
