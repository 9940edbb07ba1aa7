import { Hono } from "hono";
import { createAuth } from "rolecall/hono";
import { teamProxy } from "rolecall/hono/team";
import type { App } from "./env.ts";
import { receiveEvent } from "./events.ts";
import { mcp } from "./mcp.ts";
import { notebookRoutes } from "./notebooks.ts";
import { noteRoutes } from "./notes.ts";

export { Notebook } from "./notebook.ts";

const auth = createAuth<App>({ app: "web", service: (c) => c.env.ROLECALL, team: teamProxy });
const app = new Hono<App>().use(auth.routes); // Sign-in, sign-out and the team pages' requests, under /auth.

app.route("/api", noteRoutes(auth));
app.route("/api/notebooks", notebookRoutes(auth));
app.route("/", mcp);
app.post("/api/events", receiveEvent);

export default app;
