// What `mortise validate` and `mortise serve` know of the host.
import * as kit from "__KIT__";

export default { points: [kit.__POINT_NAME__], shared: __SHARED__ };
