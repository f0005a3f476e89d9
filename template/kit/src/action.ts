import type { __POINT_NAME__ as point } from "__KIT__";
import type { ActionOf } from "mortise";

const action: ActionOf<typeof point> = __SAMPLE__;

export default action;
