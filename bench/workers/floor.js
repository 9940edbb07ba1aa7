// The least that any Worker does for this request: route it, read its body, answer.
import { Hono } from "hono";

export default new Hono().post("/api/v1/authorize", async (c) => {
  const { permission } = await c.req.json();
  return c.json({ data: { allowed: typeof permission === "string" } });
});
