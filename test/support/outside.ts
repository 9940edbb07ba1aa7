import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll } from "vitest";

/** A third party on loopback. `answer(request, response)` returns `[status, body, headers]`, or answers by itself. */
export async function useServer(answer) {
  const fake = { answer, requests: [] };
  const server = createServer(async (incoming, response) => {
    const request = {
      method: incoming.method,
      url: incoming.url,
      headers: incoming.headers,
      body: await text(incoming),
    };
    fake.requests.push(request);
    const [status, body = "", headers] = (await fake.answer(request, response)) ?? [];
    if (!status) return;
    response.writeHead(status, { "content-type": "application/json", ...headers });
    response.end(typeof body === "string" ? body : JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterAll(() => {
    server.closeAllConnections();
    server.close();
  });
  return Object.assign(fake, { url: `http://127.0.0.1:${server.address().port}` });
}

/** A reply in the format of OpenAI's chat completions. */
export function completion(content) {
  return {
    id: "chatcmpl-1",
    object: "chat.completion",
    created: 1_797_000_000,
    model: "test-model",
    choices: [{ index: 0, message: { role: "assistant", content, refusal: null }, finish_reason: "stop" }],
    usage: { prompt_tokens: 11, completion_tokens: 4, total_tokens: 15 },
  };
}

export function useDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "rolecall-"));
  afterAll(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}
