// A connection to /stream. Rows that come before it is open wait for it.

import { Trouble, storedKey } from "../../core/api.js";
import { problemText } from "../../core/wording.js";

const MOST_SECONDS_BEHIND = 20;

export function openStream(opening, rowBytes, { onMessage, onTrouble }) {
  const address = new URL("stream", document.baseURI);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  const early = [];
  let [isOver, sentSeconds] = [false, 0];

  function end(trouble) {
    if (isOver) return;
    isOver = true;
    if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ end: true }));
    if (trouble) onTrouble(trouble);
  }
  socket.onopen = () => {
    if (isOver) return socket.close();
    socket.send(JSON.stringify({ ...opening, api_key: storedKey() ?? undefined }));
    return early.splice(0).forEach((rows) => socket.send(rows));
  };
  socket.onclose = () => end(new Trouble("The connection to the service was lost."));
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    if (message.type === "error") return end(new Trouble(problemText(message), message.code));
    if (sentSeconds - message.time > MOST_SECONDS_BEHIND)
      end(new Trouble("The service cannot keep up with this signal."));
    return isOver || onMessage(message);
  };

  function send(rows) {
    sentSeconds += rows.byteLength / rowBytes / opening.sample_rate;
    if (socket.readyState === WebSocket.CONNECTING) early.push(rows);
    else if (!isOver) socket.send(rows);
  }
  return { send, close: () => end() };
}
