// The shared worker that holds the one event stream of all the console's tabs.
import { EventConnection } from "./event-connection.js";

const url = new URL("api/events", location.href);
const tabs = new BroadcastChannel(url.href);
const connection = new EventConnection(url, (news) => tabs.postMessage(news));

tabs.onmessage = ({ data }) => data === "connect" && connection.open();
addEventListener("connect", () => connection.open());
