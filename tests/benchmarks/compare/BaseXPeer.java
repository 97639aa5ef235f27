// Keeps BaseX warm in one JVM, and times what peers.py sends it.

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.util.Base64;
import java.util.Timer;
import java.util.TimerTask;
import org.basex.core.Context;
import org.basex.core.cmd.Execute;
import org.basex.core.cmd.Open;
import org.basex.core.jobs.JobException;
import org.basex.io.serial.Serializer;
import org.basex.query.QueryException;
import org.basex.query.QueryProcessor;
import org.basex.query.iter.Iter;
import org.basex.query.value.item.Item;

/**
 * Reads lines of "verb cut-off text" and answers each with "nanoseconds text". Texts are in
 * Base64. -1 nanoseconds means that the cut-off, in milliseconds, was passed, and -2 that the text
 * is a query's error.
 */
public final class BaseXPeer {
  private static final Context CONTEXT = new Context();
  private static final Timer TIMER = new Timer(true);

  public static void main(String[] arguments) throws Exception {
    BufferedReader input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      String[] parts = line.split(" ");
      String text = new String(Base64.getDecoder().decode(parts[2]), UTF_8);
      switch (parts[0]) {
        case "commands":
          reply(0, new Execute(text).execute(CONTEXT).getBytes(UTF_8));
          break;
        case "pin":
          // A database that some session has open is not opened again by each query.
          reply(0, new Open(text).execute(session()).getBytes(UTF_8));
          break;
        case "plan":
          try (QueryProcessor query = new QueryProcessor(text, CONTEXT)) {
            query.compile();
            reply(0, query.toXml().serialize().finish());
          }
          break;
        default:
          time(text, Long.parseLong(parts[1]), parts[0].equals("answer"));
      }
    }
    CONTEXT.close();
  }

  private static Context session() {
    Context session = new Context(CONTEXT);
    session.user(CONTEXT.user());
    return session;
  }

  private static void time(String text, long cutOff, boolean sendsResult) throws Exception {
    ByteArrayOutputStream result = new ByteArrayOutputStream();
    QueryProcessor query = new QueryProcessor(text, CONTEXT);
    TimerTask stop =
        new TimerTask() {
          @Override
          public void run() {
            query.stop();
          }
        };
    TIMER.schedule(stop, cutOff);
    try (query) {
      long start = System.nanoTime();
      Iter items = query.iter();
      try (Serializer serializer = query.getSerializer(result)) {
        for (Item item; (item = query.qc.next(items)) != null; ) serializer.serialize(item);
      }
      reply(System.nanoTime() - start, sendsResult ? result.toByteArray() : new byte[0]);
    } catch (JobException stopped) {
      reply(-1, new byte[0]);
    } catch (QueryException error) {
      reply(-2, error.getMessage().getBytes(UTF_8));
    } finally {
      stop.cancel();
    }
  }

  private static void reply(long nanoseconds, byte[] text) {
    System.out.println(nanoseconds + " " + Base64.getEncoder().encodeToString(text));
    System.out.flush();
  }
}
