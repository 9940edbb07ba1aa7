import { Hono } from "hono";
import { backendOf, listAllowed, RolecallError } from "rolecall/backend";
import { createClient } from "rolecall/client";
import type { Auth } from "rolecall/hono";
import type { App } from "./env.ts";

/** A notebook is a resource. Rolecall keeps its name, and who it is shared with. */
export function notebookRoutes({ requires, accessToken }: Auth<App>) {
  const app = new Hono<App>();

  app.get("/", requires.authenticated, async (c) =>
    c.json(await listAllowed(c, "notebook", "notes:read", { limit: 1000 })),
  );

  app.post("/", requires("notes:write"), async (c) => {
    const { name = "" } = Object(await c.req.json().catch(() => null));
    const notebook = { id: c.var.workspaceId, type: "notebook", resource_id: crypto.randomUUID() } as const;
    return c.json({ data: await backendOf(c).putResource({ ...notebook, name }) }, 201);
  });

  // As the person, not as the backend, so that Rolecall holds them to what they may share.
  app.post("/:id/guests", requires("members:write"), async (c) => {
    const { email } = Object(await c.req.json().catch(() => null));
    const { invitations } = createClient({
      baseUrl: "https://rolecall",
      accessToken: accessToken(c),
      workspaceId: c.var.workspaceId,
      fetch: (url, init) => c.env.ROLECALL.fetch(url, init),
    });
    await invitations.create({
      email,
      role_id: "guest",
      grants: [{ resource: `notebook:${c.req.param("id")}`, role: "editor" }],
    });
    return c.json({ data: { email } }, 201);
  });

  // Rolecall's refusals, such as of a bad name or address, say what to mend.
  return app.onError((error) => {
    if (!(error instanceof RolecallError) || error.status < 400) throw error;
    return Response.json({ error: { code: error.code, message: error.message } }, { status: error.status });
  });
}
