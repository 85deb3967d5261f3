import type { Content } from "../../../base/http/markup.ts";
import { randomId } from "../../../base/random-id.ts";
import { BucketRules } from "../../../services/events/bucket-rules.ts";
import type { EventRule, RuleForm } from "../../../services/events/rules.ts";
import { xmlBody } from "../body/upload.ts";
import { operation } from "../operation.ts";
import { invalidArgument, isTrue } from "../request.ts";
import { ok, xmlReply } from "../respond.ts";
import { notImplemented } from "../unsupported.ts";
import { malformedXml, type XmlNode } from "../xml/read.ts";
import { element, elements, repeated } from "../xml/write.ts";

// The deprecated PutBucketNotification and GetBucketNotification are the same requests on the wire.
const OF_BUCKET = { on: "bucket", subresource: "notification" } as const;
const ROOT = "NotificationConfiguration";
const FORMS: RuleForm[] = ["Topic", "Queue", "CloudFunction"];
const MAX_BODY_BYTES = 1024 * 1024;

type Filter = Pick<EventRule, "prefix" | "suffix">;

function readFilter(node: XmlNode | undefined): Filter {
  const filter: Filter = {};
  for (const rule of node?.only("S3Key").child("S3Key")?.only("FilterRule").children() ?? []) {
    const written = rule.only("Name", "Value").required("Name");
    const name = written.trim().toLowerCase();
    if (name !== "prefix" && name !== "suffix") {
      throw invalidArgument("FilterRule.Name", written, `A filter's name is "prefix" or "suffix", not "${written}".`);
    }
    if (name in filter) throw invalidArgument("FilterRule.Name", written, `A rule has at most one ${name} filter.`);
    filter[name] = rule.required("Value");
  }
  return filter;
}

function readRule(node: XmlNode): EventRule {
  if (node.name === "EventBridgeConfiguration") throw notImplemented("Delivery to EventBridge is");
  const form = FORMS.find((each) => node.name === `${each}Configuration`);
  if (!form) throw malformedXml(`<${ROOT}> cannot hold <${node.name}>`);
  if (node.text("InvocationRole")) throw notImplemented("An invocation role is");
  node.only("Id", form, "Event", "Filter", "InvocationRole");
  return {
    id: node.text("Id") || randomId(16),
    destination: node.required(form).trim(),
    events: node.children("Event").map(({ value }) => value.trim()),
    ...readFilter(node.child("Filter")),
    form,
  };
}

function writeRule({ id, destination, events, prefix, suffix, form }: EventRule): Content {
  const filters = Object.entries({ prefix, suffix }).filter(([, value]) => value !== undefined);
  const filterRules = repeated("FilterRule", filters, ([name, value]) => elements({ Name: name, Value: value }));
  return element(`${form}Configuration`, [
    elements({ Id: id, [form]: destination }),
    repeated("Event", events, String),
    filters.length > 0 && element("Filter", element("S3Key", filterRules)),
  ]);
}

export const getBucketNotificationConfiguration = operation({
  ...OF_BUCKET,
  method: "GET",
  needs: "read",
  async run({ context, bucket }) {
    const rules = await new BucketRules(context.platform, bucket).all();
    // Some XML readers keep only one run of each element.
    const grouped = FORMS.flatMap((form) => rules.filter((rule) => rule.form === form));
    return xmlReply(ROOT, grouped.map(writeRule));
  },
});

export const putBucketNotificationConfiguration = operation({
  ...OF_BUCKET,
  method: "PUT",
  needs: "manage",
  async run(call) {
    const rules = (await xmlBody(call, ROOT, MAX_BODY_BYTES)).children().map(readRule);
    const skipTest = isTrue(call.headers.get("x-amz-skip-destination-validation"));
    await new BucketRules(call.context.platform, call.bucket).replace(rules, { skipTest });
    return ok();
  },
});
