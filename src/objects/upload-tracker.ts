import { DurableObject } from "cloudflare:workers";
import { answer, type Callable, type Reply } from "../base/durable/calls.ts";
import type { Env } from "../base/env.ts";
import { platformOf } from "../base/platform.ts";
import { finisherWithEvents } from "../services/events/origin/with-events.ts";
import { nativeFinisher } from "../store/native/native-uploads.ts";
import { originFinisher } from "../store/origin/origin-uploads.ts";
import { Coordinator } from "../store/uploads/coordinator.ts";

/** One for each multipart upload. */
export class UploadTracker extends DurableObject<Env> implements Callable {
  private coordinator: Coordinator | undefined;

  call(module: string, method: string, args: unknown[]): Promise<Reply> {
    return answer(() => ({ upload: this.open() }), module, method, args);
  }

  override alarm(): Promise<void> {
    return this.open().tidy();
  }

  private open(): Coordinator {
    const platform = platformOf(this.env, this.ctx);
    this.coordinator ??= new Coordinator(platform, this.ctx.storage, ({ kind, bucketId }) =>
      kind === "native"
        ? nativeFinisher(platform, bucketId)
        : finisherWithEvents(platform, bucketId, originFinisher(platform, bucketId)),
    );
    return this.coordinator;
  }
}
