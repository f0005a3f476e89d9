import type { VNode } from "preact";
import { describePermission } from "../../resolve/isolation-wording.js";
import type { BundleRow } from "./state.js";

type Listed = NonNullable<BundleRow["permissions"]>[number] & { readonly isNew?: boolean };

export function PermissionList({ permissions }: { readonly permissions: readonly Listed[] }): VNode {
  if (permissions.length === 0) return <p>It runs in a sandbox, and asks for nothing.</p>;
  return (
    <div class="permissions">
      <p>It runs in a sandbox, and may:</p>
      <ul aria-label="Permissions">
        {permissions.map((permission) => (
          <li key={permission.kind + permission.name}>
            {describePermission(permission)} {permission.isNew && <span class="badge pending">new</span>}
          </li>
        ))}
      </ul>
    </div>
  );
}
