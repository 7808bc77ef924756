package strandline.oracle;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.RichCoGroupFunction;
import org.apache.flink.api.common.functions.RichJoinFunction;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;

/** The records that Flink gave to one call of a join's function: a pair, or all of a key's in a window. */
public record Met(List<Integer> lefts, List<Integer> rights, int subtask) {
  static final TypeInformation<Met> TYPE = Types.GENERIC(Met.class);

  private static Met of(Iterable<Integer> lefts, Iterable<Integer> rights, RuntimeContext context) {
    var met = new Met(new ArrayList<>(), new ArrayList<>(), context.getTaskInfo().getIndexOfThisSubtask());
    lefts.forEach(met.lefts::add);
    rights.forEach(met.rights::add);
    return met;
  }

  static final class InInterval extends ProcessJoinFunction<Integer, Integer, Met> {
    @Override
    public void processElement(Integer left, Integer right, Context context, Collector<Met> out) {
      out.collect(of(List.of(left), List.of(right), getRuntimeContext()));
    }
  }

  static final class AsPair extends RichJoinFunction<Integer, Integer, Met> {
    @Override
    public Met join(Integer left, Integer right) {
      return of(List.of(left), List.of(right), getRuntimeContext());
    }
  }

  static final class AsGroups extends RichCoGroupFunction<Integer, Integer, Met> {
    @Override
    public void coGroup(Iterable<Integer> lefts, Iterable<Integer> rights, Collector<Met> out) {
      out.collect(of(lefts, rights, getRuntimeContext()));
    }
  }
}
