import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Redirect } from "wouter";
import { app, chosenWorkspace } from "../lib/apps.ts";
import { optionsQuery } from "../lib/session.ts";
import { keptRequest } from "../lib/storage.ts";
import { Loaded } from "../ui/feedback.tsx";
import { RedirectOut } from "./redirect-out.tsx";

/** Goes on with the app's request. With none, only the app can begin one, and `iss` is the standard way to ask it to. */
export function OpenApp(): ReactNode {
  const options = useQuery(optionsQuery);
  const request = new URLSearchParams(keptRequest.read() ?? "");
  if (!app) return <Redirect to="/" replace />;
  if (request.get("client_id") === app.id) {
    // The workspace that they have just joined comes before what was asked for earlier.
    if (chosenWorkspace.read()) request.delete("workspace_id");
    return <Redirect to={`/continue?${request}`} replace />;
  }
  const url = new URL(app.sign_in_url ?? app.url);
  return (
    <Loaded query={options}>
      {({ issuer }) => {
        url.searchParams.set("iss", issuer);
        return <RedirectOut to={url.href} />;
      }}
    </Loaded>
  );
}
