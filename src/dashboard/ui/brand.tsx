import type { ReactNode } from "react";
import { product } from "../lib/host.ts";

export function Brand(): ReactNode {
  return (
    <span className="brand">
      <img src={product.icon} alt="" height={28} />
      <bdi>{product.name}</bdi>
    </span>
  );
}
