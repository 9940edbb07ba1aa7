import { Hono } from "hono";
import { type AuthorizerRpc, createGuard } from "rolecall/hono";

interface App {
  Bindings: {
    PROJECTS: KVNamespace;
    ROLECALL: AuthorizerRpc;
    /** Set in development, to ask `rolecall start` over HTTP. */
    ROLECALL_URL?: string;
  };
}

interface Project {
  id: string;
  name: string;
  created_by_id: string;
}

const requires = createGuard<App>({ service: (c) => c.env.ROLECALL_URL ?? c.env.ROLECALL });

/** Rolecall says who may act in a workspace. Keeping its data apart from the others' is this Worker's part. */
const keyOf = (workspaceId: string, id: string | undefined): string => `${workspaceId}/${id}`;

const mayCreate = requires("projects:write", { ownerId: (c) => c.var.principal.id });
const mayChange = requires("projects:write", {
  ownerId: async (c) =>
    (await c.env.PROJECTS.get<Project>(keyOf(c.var.workspaceId, c.req.param("id")), "json"))?.created_by_id,
});

const app = new Hono<App>();

app.get("/whoami", requires("projects:read"), (c) =>
  c.json({ principal: c.var.principal, workspace_id: c.var.workspaceId, role: c.var.role }),
);

app.post("/projects", mayCreate, async (c) => {
  const name = (await c.req.json<{ name?: unknown } | null>().catch(() => null))?.name;
  if (typeof name !== "string") return c.text("Send a name.", 400);
  const project: Project = { id: crypto.randomUUID(), name, created_by_id: c.var.principal.id };
  await c.env.PROJECTS.put(keyOf(c.var.workspaceId, project.id), JSON.stringify(project));
  return c.json(project, 201);
});

app.get("/projects/:id", requires("projects:read"), async (c) => {
  const project = await c.env.PROJECTS.get<Project>(keyOf(c.var.workspaceId, c.req.param("id")), "json");
  return project ? c.json(project) : c.notFound();
});

app.delete("/projects/:id", mayChange, async (c) => {
  await c.env.PROJECTS.delete(keyOf(c.var.workspaceId, c.req.param("id")));
  return c.body(null, 204);
});

export default app;
