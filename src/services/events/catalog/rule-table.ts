import type { Database } from "../../../base/durable/database.ts";
import { ServiceError } from "../../../base/errors.ts";
import type { BucketState } from "../../../store/catalog/bucket-state.ts";
import { checkRules, type EventRule } from "../rules.ts";

/** A bucket's event rules, read from memory. */
export class EventRuleTable {
  private rules: EventRule[];

  constructor(
    private readonly db: Database,
    private readonly bucket: BucketState,
  ) {
    db.migrate("event rules", ["CREATE TABLE event_rules (position INTEGER PRIMARY KEY, rule TEXT NOT NULL)"]);
    const rows = db.all<{ rule: string }>("SELECT rule FROM event_rules ORDER BY position");
    this.rules = rows.map(({ rule }) => JSON.parse(rule));
  }

  all(): EventRule[] {
    return this.rules;
  }

  /** Like `all`, for a caller whose copy of the bucket may be out of date. */
  read(): EventRule[] {
    this.bucket.checkOpen();
    return this.rules;
  }

  replace(rules: EventRule[]): EventRule[] {
    this.bucket.checkOpen();
    checkRules(rules);
    this.db.transaction(() => {
      this.db.run("DELETE FROM event_rules");
      for (const rule of rules) this.db.run("INSERT INTO event_rules (rule) VALUES (?)", JSON.stringify(rule));
    });
    this.rules = rules;
    return rules;
  }

  /** Adds a rule, or replaces the one with its id. */
  set(rule: EventRule): EventRule[] {
    const index = this.rules.findIndex(({ id }) => id === rule.id);
    return this.replace(index < 0 ? [...this.rules, rule] : this.rules.with(index, rule));
  }

  unset(id: string): EventRule[] {
    const others = this.rules.filter((rule) => rule.id !== id);
    if (others.length === this.rules.length)
      throw new ServiceError("NotFound", `The bucket has no event rule "${id}".`);
    return this.replace(others);
  }
}
