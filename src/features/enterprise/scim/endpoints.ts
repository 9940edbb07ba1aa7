import * as z from "zod";
import { type Effect, endpoint } from "../../../contract/endpoint.ts";
import { attributeQuery, searchFields } from "./queries.ts";

const body = z.record(z.string(), z.unknown());

const common = { access: "directory", data: z.unknown() } as const;

/** The two ways to search one kind of resource, or at the base URL every kind. */
export function searchEndpointsOf(path: "" | "/Users" | "/Groups") {
  const search = { ...common, summary: "Search" } as const;
  return {
    list: endpoint({ ...search, method: "GET", path }),
    search: endpoint({ ...search, method: "POST", path: `${path}/.search`, body: searchFields, effect: "reads" }),
  };
}

/** The routes of one kind of resource. Their own standard describes them, so they are not in the OpenAPI document. */
export function endpointsOf(path: "/Users" | "/Groups", creating: Effect) {
  const all = { ...common, path, query: attributeQuery } as const;
  const one = { ...all, path: `${path}/:id` } as const;
  return {
    create: endpoint({ ...all, method: "POST", summary: "Create", body, statuses: [201], effect: creating }),
    get: endpoint({ ...one, method: "GET", summary: "Read" }),
    replace: endpoint({ ...one, method: "PUT", summary: "Replace", body, effect: "narrows" }),
    patch: endpoint({ ...one, method: "PATCH", summary: "Change", body, effect: "narrows" }),
    delete: endpoint({ ...common, path: one.path, method: "DELETE", summary: "Delete", effect: "narrows" }),
  };
}
