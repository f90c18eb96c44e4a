import assert from "node:assert/strict";
import { test } from "node:test";
import { api, isStale, latest } from "../../seasonpool/workbench/static/shared.js";

const answerWith = (context, respond) => context.mock.method(globalThis, "fetch", async () => respond());

test("a slow answer to an earlier question is dropped", async () => {
  const [answer, shown] = [{}, []];
  const ask = latest(
    (text) =>
      new Promise((resolve) => {
        answer[text] = resolve;
      }),
    (found) => shown.push(found),
  );
  const asked = [ask("first"), ask("second")];
  answer.second(2);
  answer.first(1);
  await Promise.all(asked);
  assert.deepEqual(shown, [2]);
});

test("a body is posted as JSON", async (context) => {
  const { mock } = answerWith(context, () => new Response('{"release": "r"}'));
  assert.deepEqual(await api("preview", { query: "item=a", body: { edits: [] } }), { release: "r" });
  const [url, { method, body }] = mock.calls[0].arguments;
  assert.deepEqual([url, method, body], ["/api/v1/preview?item=a", "POST", '{"edits":[]}']);
});

test("a refusal carries the server's reason", async (context) => {
  answerWith(context, () => new Response('{"detail": "Too late."}', { status: 409 }));
  await assert.rejects(api("status"), (fault) => isStale(fault) && fault.message === "Too late.");
});

test("a failure without a reason points to the terminal", async (context) => {
  answerWith(context, () => new Response("Internal Server Error", { status: 500 }));
  await assert.rejects(api("status"), (fault) => !isStale(fault) && /terminal/.test(fault.message));
});

test("a stopped workbench is named as the cause", async (context) => {
  answerWith(context, () => Promise.reject(new TypeError("fetch failed")));
  await assert.rejects(api("status"), /does not answer/);
});
